* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME shop
OBJSENSE
 MAX
ROWS
 N  gain
 L  c_u_60_buy_
 G  c_l__(61)__
 G  r_l__62__
 L  r_u__62__
 G  r_l__x(63_1)__
 L  r_u__x(63_1)__
 E  c_e_64_buy_
 L  c_u__(65)__
 G  c_l__66__
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     30_buy gain 3
     30_buy c_u_60_buy_ 1
     30_buy r_l__62__ 1
     30_buy r_u__62__ 1
     _(31)_ gain 2
     _(31)_ c_u_60_buy_ 1
     _(31)_ c_l__(61)__ -1
     _32_ gain -1
     _32_ c_l__(61)__ 1
     _x(33_1)_ gain 1.5
     _x(33_1)_ c_e_64_buy_ -1
     34_buy gain 7
     34_buy r_l__x(63_1)__ 1
     34_buy r_u__x(63_1)__ 1
     _(35)_ gain -2
     _(35)_ r_l__62__ -1
     _(35)_ r_u__62__ -1
     _36_ gain 1
     _36_ c_u_60_buy_ 2
     _36_ c_e_64_buy_ 1
     _x(37_1)_ gain 1
     _x(37_1)_ c_l__66__ 1
     38_buy gain -1
     38_buy c_e_64_buy_ 1
     _(39)_ gain -1
     _(39)_ r_l__x(63_1)__ 1
     _(39)_ r_u__x(63_1)__ 1
     42_buy gain -1
     42_buy c_l__66__ 1
     ONE_VAR_CONSTANT gain 100
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_60_buy_ 20
     RHS c_l__(61)__ -7
     RHS r_l__62__ 2
     RHS r_u__62__ 9
     RHS r_l__x(63_1)__ -8
     RHS r_u__x(63_1)__ -3
     RHS c_e_64_buy_ 3
     RHS c_u__(65)__ 5
     RHS c_l__66__ -11
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LO BOUND 30_buy 0
 MI BOUND _(31)_
 UP BOUND _(31)_ 4
 FR BOUND _32_
 LO BOUND _x(33_1)_ -5
 UP BOUND _x(33_1)_ -1
 LO BOUND 34_buy 2
 UP BOUND 34_buy 2
 LO BOUND _(35)_ 1
 LO BOUND _36_ 0
 UP BOUND _36_ 6
 MI BOUND _x(37_1)_
 UP BOUND _x(37_1)_ -2
 LO BOUND 38_buy -3
 MI BOUND _(39)_
 UP BOUND _(39)_ 3
 MI BOUND 42_buy
 UP BOUND 42_buy 0
ENDATA
