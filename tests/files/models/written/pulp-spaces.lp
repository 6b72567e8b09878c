\* shop *\
Maximize
OBJ: 2 New_York_31 - 2 New_York_35 - New_York_39 - a_32 + a_36 + 3 at_30:00
 + 7 at_34:00 - at_38:00 - at_42:00 + 1.5 x_a_b,33_ + x_a_b,37_
Subject To
New_York_61: - New_York_31 + a_32 >= -7
_dummy: __dummy = 0
New_York_65u: __dummy <= 5
a_62: - New_York_35 + at_30:00 >= 2
a_62u: - New_York_35 + at_30:00 <= 9
a_66: at_42:00 + x_a_b,37_ >= -11
at_60:00u: New_York_31 + 2 a_36 + at_30:00 <= 20
at_64:00: a_36 + at_38:00 - x_a_b,33_ = 3
x_a_b,63_: New_York_39 + at_34:00 >= -8
x_a_b,63_u: New_York_39 + at_34:00 <= -3
Bounds
 -inf <= New_York_31 <= 4
 1 <= New_York_35
 -inf <= New_York_39 <= 3
 a_32 free
 a_36 <= 6
 at_34:00 = 2
 -3 <= at_38:00
 -inf <= at_42:00 <= 0
 -5 <= x_a_b,33_ <= -1
 -inf <= x_a_b,37_ <= -2
End
