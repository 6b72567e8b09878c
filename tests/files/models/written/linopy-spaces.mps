NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  at_60:00u#0
 G  New_York_61#1
 G  a_62#2  
 L  a_62u#3 
 G  x_a_b,63_#4
 L  x_a_b,63_u#5
 E  at_64:00#6
 G  a_66#8  
COLUMNS
    at_30:00#0  Obj       3
    at_30:00#0  at_60:00u#0  1
    at_30:00#0  a_62#2    1
    at_30:00#0  a_62u#3   1
    New_York_31#1  Obj       2
    New_York_31#1  at_60:00u#0  1
    New_York_31#1  New_York_61#1  -1
    a_32#2    Obj       -1
    a_32#2    New_York_61#1  1
    x_a_b,33_#3  Obj       1.5
    x_a_b,33_#3  at_64:00#6  -1
    at_34:00#4  Obj       7
    at_34:00#4  x_a_b,63_#4  1
    at_34:00#4  x_a_b,63_u#5  1
    New_York_35#5  Obj       -2
    New_York_35#5  a_62#2    -1
    New_York_35#5  a_62u#3   -1
    a_36#6    Obj       1
    a_36#6    at_60:00u#0  2
    a_36#6    at_64:00#6  1
    x_a_b,37_#7  Obj       1
    x_a_b,37_#7  a_66#8    1
    at_38:00#8  Obj       -1
    at_38:00#8  at_64:00#6  1
    New_York_39#9  Obj       -1
    New_York_39#9  x_a_b,63_#4  1
    New_York_39#9  x_a_b,63_u#5  1
    a_40#10   Obj       0
    x_a_b,41_#11  Obj       0
    at_42:00#12  Obj       -1
    at_42:00#12  a_66#8    1
RHS
    RHS_V     at_60:00u#0  20
    RHS_V     New_York_61#1  -7
    RHS_V     a_62#2    2
    RHS_V     a_62u#3   9
    RHS_V     x_a_b,63_#4  -8
    RHS_V     x_a_b,63_u#5  -3
    RHS_V     at_64:00#6  3
    RHS_V     a_66#8    -11
BOUNDS
 MI BOUND     New_York_31#1
 UP BOUND     New_York_31#1  4
 FR BOUND     a_32#2  
 LO BOUND     x_a_b,33_#3  -5
 UP BOUND     x_a_b,33_#3  -1
 FX BOUND     at_34:00#4  2
 LO BOUND     New_York_35#5  1
 UP BOUND     a_36#6    6
 MI BOUND     x_a_b,37_#7
 UP BOUND     x_a_b,37_#7  -2
 LO BOUND     at_38:00#8  -3
 MI BOUND     New_York_39#9
 UP BOUND     New_York_39#9  3
 LO BOUND     x_a_b,41_#11  1
 UP BOUND     x_a_b,41_#11  5
 MI BOUND     at_42:00#12
 UP BOUND     at_42:00#12  0
ENDATA
