NAME shop
OBJSENSE MAX
ROWS
 N  OBJ
 L  60_buyu 
 G  (61)    
 E  62      
 E  x(63,1) 
 E  64_buy  
 L  (65)u   
 G  66      
COLUMNS
    30_buy    OBJ       3
    30_buy    60_buyu   1
    30_buy    62        1
    (31)      OBJ       2
    (31)      60_buyu   1
    (31)      (61)      -1
    32        OBJ       -1
    32        (61)      1
    x(33,1)   OBJ       1.5
    x(33,1)   64_buy    -1
    34_buy    OBJ       7
    34_buy    x(63,1)   1
    (35)      OBJ       -2
    (35)      62        -1
    36        OBJ       1
    36        60_buyu   2
    36        64_buy    1
    x(37,1)   OBJ       1
    x(37,1)   66        1
    38_buy    OBJ       -1
    38_buy    64_buy    1
    (39)      OBJ       -1
    (39)      x(63,1)   1
    40        OBJ       0
    x(41,1)   OBJ       0
    42_buy    OBJ       -1
    42_buy    66        1
    Rg62      62        1
    Rgx(63,1)  x(63,1)   1
RHS
    RHS1      OBJ       -100
    RHS1      60_buyu   20
    RHS1      (61)      -7
    RHS1      62        9
    RHS1      x(63,1)   -3
    RHS1      64_buy    3
    RHS1      (65)u     5
    RHS1      66        -11
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 MI BND1      (31)    
 UP BND1      (31)      4
 FR BND1      32      
 LO BND1      x(33,1)   -5
 UP BND1      x(33,1)   -1
 FX BND1      34_buy    2
 LO BND1      (35)      1
 UP BND1      36        6
 MI BND1      x(37,1) 
 UP BND1      x(37,1)   -2
 LO BND1      38_buy    -3
 MI BND1      (39)    
 UP BND1      (39)      3
 LO BND1      x(41,1)   1
 UP BND1      x(41,1)   5
 MI BND1      42_buy  
 UP BND1      42_buy    0
 UP BND1      Rg62      7
 UP BND1      Rgx(63,1)  5
ENDATA
