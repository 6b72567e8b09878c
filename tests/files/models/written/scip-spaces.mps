* SCIP STATISTICS
*   Problem name     : shop
*   Variables        : 13 (0 binary, 0 integer, 0 implicit integer, 13 continuous)
*   Constraints      : 7
NAME          shop
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  at_60:00 
 G  New York 61 
 L  a-62 
 L  x[a b,63] 
 E  at_64:00 
 L  New York 65 
 G  a-66 
COLUMNS
    at_30:00     Obj                                 3  a-62                                1 
    at_30:00     at_60:00                            1 
    New York 31  Obj                                 2  New York 61                        -1 
    New York 31  at_60:00                            1 
    a-32         New York 61                         1  Obj                                -1 
    x[a b,33]    Obj                               1.5  at_64:00                           -1 
    at_34:00     x[a b,63]                           1  Obj                                 7 
    New York 35  Obj                                -2  a-62                               -1 
    a-36         at_60:00                            2  at_64:00                            1 
    a-36         Obj                                 1 
    x[a b,37]    a-66                                1  Obj                                 1 
    at_38:00     Obj                                -1  at_64:00                            1 
    New York 39  x[a b,63]                           1  Obj                                -1 
    a-40         Obj                                 0 
    x[a b,41]    Obj                                 0 
    at_42:00     Obj                                -1  a-66                                1 
RHS
    RHS          at_60:00                           20  New York 61                        -7 
    RHS          a-62                                9  x[a b,63]                          -3 
    RHS          at_64:00                            3  New York 65                         5 
    RHS          a-66                              -11  Obj                              -100 
RANGES
    RANGE        a-62                                7  x[a b,63]                           5 
BOUNDS
 PL Bound        at_30:00                              
 MI Bound        New York 31                           
 UP Bound        New York 31                         4 
 FR Bound        a-32                                  
 LO Bound        x[a b,33]                          -5 
 UP Bound        x[a b,33]                          -1 
 FX Bound        at_34:00                            2 
 LO Bound        New York 35                         1 
 PL Bound        New York 35                           
 UP Bound        a-36                                6 
 MI Bound        x[a b,37]                             
 UP Bound        x[a b,37]                          -2 
 LO Bound        at_38:00                           -3 
 PL Bound        at_38:00                              
 MI Bound        New York 39                           
 UP Bound        New York 39                         3 
 PL Bound        a-40                                  
 LO Bound        x[a b,41]                           1 
 UP Bound        x[a b,41]                           5 
 MI Bound        at_42:00                              
 UP Bound        at_42:00                            0 
ENDATA