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
 L at_60:00
 G New_York_61
 E a-62
 E x[a_b,63]
 E at_64:00
 L New_York_65
 G a-66
COLUMNS
 at_30:00 R0000000 3 a-62 1
 at_30:00 at_60:00 1
 New_York_31 R0000000 2 New_York_61 -1
 New_York_31 at_60:00 1
 a-32 R0000000 -1 New_York_61 1
 x[a_b,33] R0000000 1.5 at_64:00 -1
 at_34:00 R0000000 7 x[a_b,63] 1
 New_York_35 R0000000 -2 a-62 -1
 a-36 R0000000 1 at_64:00 1
 a-36 at_60:00 2
 x[a_b,37] R0000000 1 a-66 1
 at_38:00 R0000000 -1 at_64:00 1
 New_York_39 R0000000 -1 x[a_b,63] 1
 a-40 at_60:00 0 $ empty column
 x[a_b,41] at_60:00 0 $ empty column
 at_42:00 R0000000 -1 a-66 1
RHS
 RHS1 R0000000 100 at_60:00 20
 RHS1 New_York_61 -7 a-62 2
 RHS1 x[a_b,63] -8 at_64:00 3
 RHS1 New_York_65 5 a-66 -11
RANGES
 RNG1 a-62 7 x[a_b,63] 5
BOUNDS
 MI BND1 New_York_31
 UP BND1 New_York_31 4
 FR BND1 a-32
 LO BND1 x[a_b,33] -5
 UP BND1 x[a_b,33] -1
 FX BND1 at_34:00 2
 LO BND1 New_York_35 1
 UP BND1 a-36 6
 MI BND1 x[a_b,37]
 UP BND1 x[a_b,37] -2
 LO BND1 at_38:00 -3
 MI BND1 New_York_39
 UP BND1 New_York_39 3
 LO BND1 x[a_b,41] 1
 UP BND1 x[a_b,41] 5
 MI BND1 at_42:00
 UP BND1 at_42:00 0
ENDATA
