\ SCIP STATISTICS
\   Problem name     : shop
\   Variables        : 13 (0 binary, 0 integer, 0 implicit integer, 13 continuous)
\   Constraints      : 7
Maximize
 Obj: +3 at_30:00 +2 New York 31 -1 a-32 +1.5 x[a b,33] +7 at_34:00 -2 New York 35 +1 a-36 +1 x[a b,37]
      -1 at_38:00 -1 New York 39 -1 at_42:00 +100
Subject to
 at_60:00: +1 at_30:00 +1 New York 31 +2 a-36 <= +20
 New York 61: +1 a-32 -1 New York 31 >= -7
 a-62_lhs: +1 at_30:00 -1 New York 35 >= +2
 a-62_rhs: +1 at_30:00 -1 New York 35 <= +9
 x[a b,63]_lhs: +1 New York 39 +1 at_34:00 >= -8
 x[a b,63]_rhs: +1 New York 39 +1 at_34:00 <= -3
 at_64:00: +1 a-36 +1 at_38:00 -1 x[a b,33] = +3
 New York 65: <= +5
 a-66: +1 x[a b,37] +1 at_42:00 >= -11
Bounds
 -inf <= New York 31 <= 4
 a-32 free
 -5 <= x[a b,33] <= -1
 2 <= at_34:00 <= 2
 1 <= New York 35
 0 <= a-36 <= 6
 -inf <= x[a b,37] <= -2
 -3 <= at_38:00
 -inf <= New York 39 <= 3
 1 <= x[a b,41] <= 5
 -inf <= at_42:00 <= 0
End
