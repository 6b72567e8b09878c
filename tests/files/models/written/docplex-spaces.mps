* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1       
 L  at_60:00u  
 G  New York 61
 L  a-62       
 L  x[a b,63]  
 E  at_64:00   
 G  a-66       
COLUMNS
    at_30:00     obj1                              -3
    at_30:00     at_60:00u                          1
    at_30:00     a-62                               1
    New York 31  obj1                              -2
    New York 31  at_60:00u                          1
    New York 31  New York 61                       -1
    a-32         obj1                               1
    a-32         New York 61                        1
    x[a b,33]    obj1                            -1.5
    x[a b,33]    at_64:00                          -1
    at_34:00     obj1                              -7
    at_34:00     x[a b,63]                          1
    New York 35  obj1                               2
    New York 35  a-62                              -1
    a-36         obj1                              -1
    a-36         at_60:00u                          2
    a-36         at_64:00                           1
    x[a b,37]    obj1                              -1
    x[a b,37]    a-66                               1
    at_38:00     obj1                               1
    at_38:00     at_64:00                           1
    New York 39  obj1                               1
    New York 39  x[a b,63]                          1
    a-40         obj1         0
    x[a b,41]    obj1         0
    at_42:00     obj1                               1
    at_42:00     a-66                               1
RHS
    rhs          obj1                            -100
    rhs          at_60:00u                         20
    rhs          New York 61                       -7
    rhs          a-62                               9
    rhs          x[a b,63]                         -3
    rhs          at_64:00                           3
    rhs          a-66                             -11
RANGES
    rng          a-62                               7
    rng          x[a b,63]                          5
BOUNDS
 MI bnd          New York 31
 UP bnd          New York 31                        4
 FR bnd          a-32       
 LO bnd          x[a b,33]                         -5
 UP bnd          x[a b,33]                         -1
 FX bnd          at_34:00                           2
 LO bnd          New York 35                        1
 UP bnd          a-36                               6
 MI bnd          x[a b,37]  
 UP bnd          x[a b,37]                         -2
 LO bnd          at_38:00                          -3
 MI bnd          New York 39
 UP bnd          New York 39                        3
 LO bnd          x[a b,41]                          1
 UP bnd          x[a b,41]                          5
 MI bnd          at_42:00   
 UP bnd          at_42:00                           0
ENDATA
