* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME shop
OBJSENSE
 MAX
ROWS
 N  gain
 L  c_u__at_60_00__
 G  c_l_New_York_61_
 G  r_l_a_62_
 L  r_u_a_62_
 G  r_l__x(a_b_63)__
 L  r_u__x(a_b_63)__
 E  c_e__at_64_00__
 L  c_u_New_York_65_
 G  c_l_a_66_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     _at_30_00_ gain 3
     _at_30_00_ c_u__at_60_00__ 1
     _at_30_00_ r_l_a_62_ 1
     _at_30_00_ r_u_a_62_ 1
     New_York_31 gain 2
     New_York_31 c_u__at_60_00__ 1
     New_York_31 c_l_New_York_61_ -1
     a_32 gain -1
     a_32 c_l_New_York_61_ 1
     _x(a_b_33)_ gain 1.5
     _x(a_b_33)_ c_e__at_64_00__ -1
     _at_34_00_ gain 7
     _at_34_00_ r_l__x(a_b_63)__ 1
     _at_34_00_ r_u__x(a_b_63)__ 1
     New_York_35 gain -2
     New_York_35 r_l_a_62_ -1
     New_York_35 r_u_a_62_ -1
     a_36 gain 1
     a_36 c_u__at_60_00__ 2
     a_36 c_e__at_64_00__ 1
     _x(a_b_37)_ gain 1
     _x(a_b_37)_ c_l_a_66_ 1
     _at_38_00_ gain -1
     _at_38_00_ c_e__at_64_00__ 1
     New_York_39 gain -1
     New_York_39 r_l__x(a_b_63)__ 1
     New_York_39 r_u__x(a_b_63)__ 1
     _at_42_00_ gain -1
     _at_42_00_ c_l_a_66_ 1
     ONE_VAR_CONSTANT gain 100
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u__at_60_00__ 20
     RHS c_l_New_York_61_ -7
     RHS r_l_a_62_ 2
     RHS r_u_a_62_ 9
     RHS r_l__x(a_b_63)__ -8
     RHS r_u__x(a_b_63)__ -3
     RHS c_e__at_64_00__ 3
     RHS c_u_New_York_65_ 5
     RHS c_l_a_66_ -11
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LO BOUND _at_30_00_ 0
 MI BOUND New_York_31
 UP BOUND New_York_31 4
 FR BOUND a_32
 LO BOUND _x(a_b_33)_ -5
 UP BOUND _x(a_b_33)_ -1
 LO BOUND _at_34_00_ 2
 UP BOUND _at_34_00_ 2
 LO BOUND New_York_35 1
 LO BOUND a_36 0
 UP BOUND a_36 6
 MI BOUND _x(a_b_37)_
 UP BOUND _x(a_b_37)_ -2
 LO BOUND _at_38_00_ -3
 MI BOUND New_York_39
 UP BOUND New_York_39 3
 MI BOUND _at_42_00_
 UP BOUND _at_42_00_ 0
ENDATA
