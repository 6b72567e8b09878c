NAME          shop      FREE
ROWS
 N  OBJROW
 L  at_60:00u
 G  New York 61
 G  a-62
 L  a-62u
 G  x[a b,63]
 L  x[a b,63]u
 E  at_64:00
 L  New York 65u
 G  a-66
COLUMNS
    at_30:00 OBJROW 3.           at_60:00u 1.          
    at_30:00 a-62 1.           a-62u 1.          
    New York 31 OBJROW 2.           at_60:00u 1.          
    New York 31 New York 61  -1.        
    a-32 OBJROW  -1.         New York 61 1.          
    x[a b,33] OBJROW 1.5          at_64:00  -1.        
    at_34:00 OBJROW 7.           x[a b,63] 1.          
    at_34:00 x[a b,63]u 1.          
    New York 35 OBJROW  -2.         a-62  -1.        
    New York 35 a-62u  -1.        
    a-36 OBJROW 1.           at_60:00u 2.          
    a-36 at_64:00 1.          
    x[a b,37] OBJROW 1.           a-66 1.          
    at_38:00 OBJROW  -1.         at_64:00 1.          
    New York 39 OBJROW  -1.         x[a b,63] 1.          
    New York 39 x[a b,63]u 1.          
    at_42:00 OBJROW  -1.         a-66 1.          
RHS
    RHS at_60:00u 20.          New York 61  -7.        
    RHS a-62 2.           a-62u 9.          
    RHS x[a b,63]  -8.         x[a b,63]u  -3.        
    RHS at_64:00 3.           New York 65u 5.          
    RHS a-66  -11.       
BOUNDS
 MI BOUND New York 31       -1e+30
 UP BOUND New York 31 4.          
 FR BOUND a-32        1e+30
 LO BOUND x[a b,33]  -5.        
 UP BOUND x[a b,33]  -1.        
 FX BOUND at_34:00 2.          
 LO BOUND New York 35 1.          
 UP BOUND a-36 6.          
 MI BOUND x[a b,37]       -1e+30
 UP BOUND x[a b,37]  -2.        
 LO BOUND at_38:00  -3.        
 MI BOUND New York 39       -1e+30
 UP BOUND New York 39 3.          
 MI BOUND at_42:00       -1e+30
 UP BOUND at_42:00 0.0         
ENDATA
