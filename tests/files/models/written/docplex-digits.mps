* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1    
 L  60_buyu 
 G  (61)    
 L  62      
 L  x(63,1) 
 E  64_buy  
 G  66      
COLUMNS
    30_buy    obj1                           -3
    30_buy    60_buyu                         1
    30_buy    62                              1
    (31)      obj1                           -2
    (31)      60_buyu                         1
    (31)      (61)                           -1
    32        obj1                            1
    32        (61)                            1
    x(33,1)   obj1                         -1.5
    x(33,1)   64_buy                         -1
    34_buy    obj1                           -7
    34_buy    x(63,1)                         1
    (35)      obj1                            2
    (35)      62                             -1
    36        obj1                           -1
    36        60_buyu                         2
    36        64_buy                          1
    x(37,1)   obj1                           -1
    x(37,1)   66                              1
    38_buy    obj1                            1
    38_buy    64_buy                          1
    (39)      obj1                            1
    (39)      x(63,1)                         1
    40        obj1      0
    x(41,1)   obj1      0
    42_buy    obj1                            1
    42_buy    66                              1
RHS
    rhs       obj1                         -100
    rhs       60_buyu                        20
    rhs       (61)                           -7
    rhs       62                              9
    rhs       x(63,1)                        -3
    rhs       64_buy                          3
    rhs       66                            -11
RANGES
    rng       62                              7
    rng       x(63,1)                         5
BOUNDS
 MI bnd       (31)    
 UP bnd       (31)                            4
 FR bnd       32      
 LO bnd       x(33,1)                        -5
 UP bnd       x(33,1)                        -1
 FX bnd       34_buy                          2
 LO bnd       (35)                            1
 UP bnd       36                              6
 MI bnd       x(37,1) 
 UP bnd       x(37,1)                        -2
 LO bnd       38_buy                         -3
 MI bnd       (39)    
 UP bnd       (39)                            3
 LO bnd       x(41,1)                         1
 UP bnd       x(41,1)                         5
 MI bnd       42_buy  
 UP bnd       42_buy                          0
ENDATA
