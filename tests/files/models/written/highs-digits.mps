NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  60_buy  
 G  (61)    
 L  62      
 L  x(63,1) 
 E  64_buy  
 L  (65)    
 G  66      
COLUMNS
    30_buy    Obj       3
    30_buy    60_buy    1
    30_buy    62        1
    (31)      Obj       2
    (31)      60_buy    1
    (31)      (61)      -1
    32        Obj       -1
    32        (61)      1
    x(33,1)   Obj       1.5
    x(33,1)   64_buy    -1
    34_buy    Obj       7
    34_buy    x(63,1)   1
    (35)      Obj       -2
    (35)      62        -1
    36        Obj       1
    36        60_buy    2
    36        64_buy    1
    x(37,1)   Obj       1
    x(37,1)   66        1
    38_buy    Obj       -1
    38_buy    64_buy    1
    (39)      Obj       -1
    (39)      x(63,1)   1
    40        Obj       0
    x(41,1)   Obj       0
    42_buy    Obj       -1
    42_buy    66        1
RHS
    RHS_V     Obj       -100
    RHS_V     60_buy    20
    RHS_V     (61)      -7
    RHS_V     62        9
    RHS_V     x(63,1)   -3
    RHS_V     64_buy    3
    RHS_V     (65)      5
    RHS_V     66        -11
RANGES
    RANGE     62        7
    RANGE     x(63,1)   5
BOUNDS
 MI BOUND     (31)    
 UP BOUND     (31)      4
 FR BOUND     32      
 LO BOUND     x(33,1)   -5
 UP BOUND     x(33,1)   -1
 FX BOUND     34_buy    2
 LO BOUND     (35)      1
 UP BOUND     36        6
 MI BOUND     x(37,1) 
 UP BOUND     x(37,1)   -2
 LO BOUND     38_buy    -3
 MI BOUND     (39)    
 UP BOUND     (39)      3
 LO BOUND     x(41,1)   1
 UP BOUND     x(41,1)   5
 MI BOUND     42_buy  
 UP BOUND     42_buy    0
ENDATA
