\* Problem: Unknown *\

Maximize
 obj: + 3 x_1 + 2 New_York_31 - a~32 + 1.5 x(a_b,33) + 7 s_5
 - 2 New_York_35 + a~36 + x(a_b,37) - x_9 - New_York_39 + 0 a~40
 + 0 x(a_b,41) - x_13
\* constant term = 100 *\

Subject To
 r_1: + 2 a~36 + New_York_31 + x_1 <= 20
 New_York_61: - New_York_31 + a~32 >= -7
 a~62: - New_York_35 + x_1 - ~r_3 = 2
 x(a_b,63): + s_5 + New_York_39 - ~r_4 = -8
 r_5: - x(a_b,33) + x_9 + a~36 = 3
 New_York_65: 0 x_1 <= 5
 a~66: + x_13 + x(a_b,37) >= -11

Bounds
 0 <= ~r_3 <= 7
 0 <= ~r_4 <= 5
 -Inf <= New_York_31 <= 4
 a~32 free
 -5 <= x(a_b,33) <= -1
 s_5 = 2
 New_York_35 >= 1
 0 <= a~36 <= 6
 -Inf <= x(a_b,37) <= -2
 x_9 >= -3
 -Inf <= New_York_39 <= 3
 1 <= x(a_b,41) <= 5
 -Inf <= x_13 <= 0

End
