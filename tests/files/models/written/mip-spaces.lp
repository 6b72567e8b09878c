\Problem name: shop

Minimize
obj: -3 x0 -2 x1 + x2 -1.50000 x3 -7 x4 + 2 x5 - x6 - x7 + x8 + x9
 + x12
Subject To
cons0:  x0 + x1 + 2 x6 <= 20
cons1:  - x1 + x2 >= -7
cons2:  x0 - x5 >= 2
cons3:  x0 - x5 <= 9
cons4:  x4 + x9 >= -8
cons5:  x4 + x9 <= -3
cons6:  - x3 + x6 + x8 = 3
cons7:  <= 5
cons8:  x7 + x12 >= -11
Bounds
x1 <= 4
 x1 Free
 x2 Free
 -5 <= x3 <= -1
 2 <= x4 <= 2
 1 <= x5
 0 <= x6 <= 6
x7 <= -2
 x7 Free
 -3 <= x8
x9 <= 3
 x9 Free
 1 <= x11 <= 5
x12 <= 0
 x12 Free
End
