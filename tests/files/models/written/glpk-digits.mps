* Problem:
* Class:      LP
* Rows:       7
* Columns:    13
* Non-zeros:  14
* Format:     Free MPS
*
NAME
ROWS
 N R0000000
 L 60_buy
 G (61)
 E 62
 E x(63,1)
 E 64_buy
 L (65)
 G 66
COLUMNS
 30_buy R0000000 3 62 1
 30_buy 60_buy 1
 (31) R0000000 2 (61) -1
 (31) 60_buy 1
 32 R0000000 -1 (61) 1
 x(33,1) R0000000 1.5 64_buy -1
 34_buy R0000000 7 x(63,1) 1
 (35) R0000000 -2 62 -1
 36 R0000000 1 64_buy 1
 36 60_buy 2
 x(37,1) R0000000 1 66 1
 38_buy R0000000 -1 64_buy 1
 (39) R0000000 -1 x(63,1) 1
 40 60_buy 0 $ empty column
 x(41,1) 60_buy 0 $ empty column
 42_buy R0000000 -1 66 1
RHS
 RHS1 R0000000 100 60_buy 20
 RHS1 (61) -7 62 2
 RHS1 x(63,1) -8 64_buy 3
 RHS1 (65) 5 66 -11
RANGES
 RNG1 62 7 x(63,1) 5
BOUNDS
 MI BND1 (31)
 UP BND1 (31) 4
 FR BND1 32
 LO BND1 x(33,1) -5
 UP BND1 x(33,1) -1
 FX BND1 34_buy 2
 LO BND1 (35) 1
 UP BND1 36 6
 MI BND1 x(37,1)
 UP BND1 x(37,1) -2
 LO BND1 38_buy -3
 MI BND1 (39)
 UP BND1 (39) 3
 LO BND1 x(41,1) 1
 UP BND1 x(41,1) 5
 MI BND1 42_buy
 UP BND1 42_buy 0
ENDATA
