\ SCIP STATISTICS
\   Problem name     : shop
\   Variables        : 13 (0 binary, 0 integer, 0 implicit integer, 13 continuous)
\   Constraints      : 7
Maximize
 Obj: +3 30_buy +2 (31) -1 32 +1.5 x(33,1) +7 34_buy -2 (35) +1 36 +1 x(37,1) -1 38_buy -1 (39) -1 42_buy
 +100
Subject to
 60_buy: +1 30_buy +1 (31) +2 36 <= +20
 (61): +1 32 -1 (31) >= -7
 62_lhs: +1 30_buy -1 (35) >= +2
 62_rhs: +1 30_buy -1 (35) <= +9
 x(63,1)_lhs: +1 (39) +1 34_buy >= -8
 x(63,1)_rhs: +1 (39) +1 34_buy <= -3
 64_buy: +1 36 +1 38_buy -1 x(33,1) = +3
 (65): <= +5
 66: +1 x(37,1) +1 42_buy >= -11
Bounds
 -inf <= (31) <= 4
 32 free
 -5 <= x(33,1) <= -1
 2 <= 34_buy <= 2
 1 <= (35)
 0 <= 36 <= 6
 -inf <= x(37,1) <= -2
 -3 <= 38_buy
 -inf <= (39) <= 3
 1 <= x(41,1) <= 5
 -inf <= 42_buy <= 0
End
