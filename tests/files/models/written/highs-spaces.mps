NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  r0      
 G  r1      
 L  r2      
 L  r3      
 E  r4      
 L  r5      
 G  r6      
COLUMNS
    c0        Obj       3
    c0        r0        1
    c0        r2        1
    c1        Obj       2
    c1        r0        1
    c1        r1        -1
    c2        Obj       -1
    c2        r1        1
    c3        Obj       1.5
    c3        r4        -1
    c4        Obj       7
    c4        r3        1
    c5        Obj       -2
    c5        r2        -1
    c6        Obj       1
    c6        r0        2
    c6        r4        1
    c7        Obj       1
    c7        r6        1
    c8        Obj       -1
    c8        r4        1
    c9        Obj       -1
    c9        r3        1
    c10       Obj       0
    c11       Obj       0
    c12       Obj       -1
    c12       r6        1
RHS
    RHS_V     Obj       -100
    RHS_V     r0        20
    RHS_V     r1        -7
    RHS_V     r2        9
    RHS_V     r3        -3
    RHS_V     r4        3
    RHS_V     r5        5
    RHS_V     r6        -11
RANGES
    RANGE     r2        7
    RANGE     r3        5
BOUNDS
 MI BOUND     c1      
 UP BOUND     c1        4
 FR BOUND     c2      
 LO BOUND     c3        -5
 UP BOUND     c3        -1
 FX BOUND     c4        2
 LO BOUND     c5        1
 UP BOUND     c6        6
 MI BOUND     c7      
 UP BOUND     c7        -2
 LO BOUND     c8        -3
 MI BOUND     c9      
 UP BOUND     c9        3
 LO BOUND     c11       1
 UP BOUND     c11       5
 MI BOUND     c12     
 UP BOUND     c12       0
ENDATA
