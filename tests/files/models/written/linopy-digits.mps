NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  60_buyu#0
 G  (61)#1  
 G  62#2    
 L  62u#3   
 G  x(63,1)#4
 L  x(63,1)u#5
 E  64_buy#6
 G  66#8    
COLUMNS
    30_buy#0  Obj       3
    30_buy#0  60_buyu#0  1
    30_buy#0  62#2      1
    30_buy#0  62u#3     1
    (31)#1    Obj       2
    (31)#1    60_buyu#0  1
    (31)#1    (61)#1    -1
    32#2      Obj       -1
    32#2      (61)#1    1
    x(33,1)#3  Obj       1.5
    x(33,1)#3  64_buy#6  -1
    34_buy#4  Obj       7
    34_buy#4  x(63,1)#4  1
    34_buy#4  x(63,1)u#5  1
    (35)#5    Obj       -2
    (35)#5    62#2      -1
    (35)#5    62u#3     -1
    36#6      Obj       1
    36#6      60_buyu#0  2
    36#6      64_buy#6  1
    x(37,1)#7  Obj       1
    x(37,1)#7  66#8      1
    38_buy#8  Obj       -1
    38_buy#8  64_buy#6  1
    (39)#9    Obj       -1
    (39)#9    x(63,1)#4  1
    (39)#9    x(63,1)u#5  1
    40#10     Obj       0
    x(41,1)#11  Obj       0
    42_buy#12  Obj       -1
    42_buy#12  66#8      1
RHS
    RHS_V     60_buyu#0  20
    RHS_V     (61)#1    -7
    RHS_V     62#2      2
    RHS_V     62u#3     9
    RHS_V     x(63,1)#4  -8
    RHS_V     x(63,1)u#5  -3
    RHS_V     64_buy#6  3
    RHS_V     66#8      -11
BOUNDS
 MI BOUND     (31)#1  
 UP BOUND     (31)#1    4
 FR BOUND     32#2    
 LO BOUND     x(33,1)#3  -5
 UP BOUND     x(33,1)#3  -1
 FX BOUND     34_buy#4  2
 LO BOUND     (35)#5    1
 UP BOUND     36#6      6
 MI BOUND     x(37,1)#7
 UP BOUND     x(37,1)#7  -2
 LO BOUND     38_buy#8  -3
 MI BOUND     (39)#9  
 UP BOUND     (39)#9    3
 LO BOUND     x(41,1)#11  1
 UP BOUND     x(41,1)#11  5
 MI BOUND     42_buy#12
 UP BOUND     42_buy#12  0
ENDATA
