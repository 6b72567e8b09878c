NAME          shop    
ROWS
 N  OBJROW
 L  60_buyu
 G  (61)
 G  62
 L  62u
 G  x(63,1)
 L  x(63,1)u
 E  64_buy
 L  (65)u
 G  66
COLUMNS
    30_buy    OBJROW    3.             60_buyu   1.          
    30_buy    62        1.             62u       1.          
    (31)      OBJROW    2.             60_buyu   1.          
    (31)      (61)       -1.        
    32        OBJROW     -1.           (61)      1.          
    x(33,1)   OBJROW    1.5            64_buy     -1.        
    34_buy    OBJROW    7.             x(63,1)   1.          
    34_buy    x(63,1)u  1.          
    (35)      OBJROW     -2.           62         -1.        
    (35)      62u        -1.        
    36        OBJROW    1.             60_buyu   2.          
    36        64_buy    1.          
    x(37,1)   OBJROW    1.             66        1.          
    38_buy    OBJROW     -1.           64_buy    1.          
    (39)      OBJROW     -1.           x(63,1)   1.          
    (39)      x(63,1)u  1.          
    42_buy    OBJROW     -1.           66        1.          
RHS
    RHS       60_buyu   20.            (61)       -7.        
    RHS       62        2.             62u       9.          
    RHS       x(63,1)    -8.           x(63,1)u   -3.        
    RHS       64_buy    3.             (65)u     5.          
    RHS       66         -11.       
BOUNDS
 MI BOUND     (31)            -1e+30
 UP BOUND     (31)      4.          
 FR BOUND     32               1e+30
 LO BOUND     x(33,1)    -5.        
 UP BOUND     x(33,1)    -1.        
 FX BOUND     34_buy    2.          
 LO BOUND     (35)      1.          
 UP BOUND     36        6.          
 MI BOUND     x(37,1)         -1e+30
 UP BOUND     x(37,1)    -2.        
 LO BOUND     38_buy     -3.        
 MI BOUND     (39)            -1e+30
 UP BOUND     (39)      3.          
 MI BOUND     42_buy          -1e+30
 UP BOUND     42_buy    0.0         
ENDATA
