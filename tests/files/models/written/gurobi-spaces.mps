NAME shop
OBJSENSE MAX
ROWS
 N  OBJ
 L  c0      
 G  c1      
 E  c2      
 E  c3      
 E  c4      
 L  c5      
 G  c6      
COLUMNS
    C0(2)     OBJ       3
    C0(2)     c0        1
    C0(2)     c2        1
    C1(2)     OBJ       2
    C1(2)     c0        1
    C1(2)     c1        -1
    C2(1)     OBJ       -1
    C2(1)     c1        1
    C3(1)     OBJ       1.5
    C3(1)     c4        -1
    C4(1)     OBJ       7
    C4(1)     c3        1
    C5(1)     OBJ       -2
    C5(1)     c2        -1
    C6(2)     OBJ       1
    C6(2)     c0        2
    C6(2)     c4        1
    C7(1)     OBJ       1
    C7(1)     c6        1
    C8(1)     OBJ       -1
    C8(1)     c4        1
    C9(1)     OBJ       -1
    C9(1)     c3        1
    C10(0)    OBJ       0
    C11(0)    OBJ       0
    C12(1)    OBJ       -1
    C12(1)    c6        1
    C13(1)    c2        1
    C14(1)    c3        1
RHS
    RHS1      OBJ       -100
    RHS1      c0        20
    RHS1      c1        -7
    RHS1      c2        9
    RHS1      c3        -3
    RHS1      c4        3
    RHS1      c5        5
    RHS1      c6        -11
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 MI BND1      C1(2)   
 UP BND1      C1(2)     4
 FR BND1      C2(1)   
 LO BND1      C3(1)     -5
 UP BND1      C3(1)     -1
 FX BND1      C4(1)     2
 LO BND1      C5(1)     1
 UP BND1      C6(2)     6
 MI BND1      C7(1)   
 UP BND1      C7(1)     -2
 LO BND1      C8(1)     -3
 MI BND1      C9(1)   
 UP BND1      C9(1)     3
 LO BND1      C11(0)    1
 UP BND1      C11(0)    5
 MI BND1      C12(1)  
 UP BND1      C12(1)    0
 UP BND1      C13(1)    7
 UP BND1      C14(1)    5
ENDATA
