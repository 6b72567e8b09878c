* SCIP STATISTICS
*   Problem name     : shop
*   Variables        : 13 (0 binary, 0 integer, 0 implicit integer, 13 continuous)
*   Constraints      : 7
NAME          shop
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
    30_buy    Obj                              3  62                               1 
    30_buy    60_buy                           1 
    (31)      Obj                              2  (61)                            -1 
    (31)      60_buy                           1 
    32        (61)                             1  Obj                             -1 
    x(33,1)   Obj                            1.5  64_buy                          -1 
    34_buy    x(63,1)                          1  Obj                              7 
    (35)      Obj                             -2  62                              -1 
    36        60_buy                           2  64_buy                           1 
    36        Obj                              1 
    x(37,1)   66                               1  Obj                              1 
    38_buy    Obj                             -1  64_buy                           1 
    (39)      x(63,1)                          1  Obj                             -1 
    40        Obj                              0 
    x(41,1)   Obj                              0 
    42_buy    Obj                             -1  66                               1 
RHS
    RHS       60_buy                          20  (61)                            -7 
    RHS       62                               9  x(63,1)                         -3 
    RHS       64_buy                           3  (65)                             5 
    RHS       66                             -11  Obj                           -100 
RANGES
    RANGE     62                               7  x(63,1)                          5 
BOUNDS
 PL Bound     30_buy                             
 MI Bound     (31)                               
 UP Bound     (31)                             4 
 FR Bound     32                                 
 LO Bound     x(33,1)                         -5 
 UP Bound     x(33,1)                         -1 
 FX Bound     34_buy                           2 
 LO Bound     (35)                             1 
 PL Bound     (35)                               
 UP Bound     36                               6 
 MI Bound     x(37,1)                            
 UP Bound     x(37,1)                         -2 
 LO Bound     38_buy                          -3 
 PL Bound     38_buy                             
 MI Bound     (39)                               
 UP Bound     (39)                             3 
 PL Bound     40                                 
 LO Bound     x(41,1)                          1 
 UP Bound     x(41,1)                          5 
 MI Bound     42_buy                             
 UP Bound     42_buy                           0 
ENDATA