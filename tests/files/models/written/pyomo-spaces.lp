\* Source Pyomo model name=shop *\

max 
gain:
+100 ONE_VAR_CONSTANT
+3 _at_30_00_
+2 New_York_31
-1 a_32
+1.5 _x(a_b_33)_
+7 _at_34_00_
-2 New_York_35
+1 a_36
+1 _x(a_b_37)_
-1 _at_38_00_
-1 New_York_39
-1 _at_42_00_

s.t.

c_u__at_60_00__:
+1 _at_30_00_
+1 New_York_31
+2 a_36
<= 20

c_l_New_York_61_:
-1 New_York_31
+1 a_32
>= -7

r_l_a_62_:
+1 _at_30_00_
-1 New_York_35
>= 2

r_u_a_62_:
+1 _at_30_00_
-1 New_York_35
<= 9

r_l__x(a_b_63)__:
+1 _at_34_00_
+1 New_York_39
>= -8

r_u__x(a_b_63)__:
+1 _at_34_00_
+1 New_York_39
<= -3

c_e__at_64_00__:
-1 _x(a_b_33)_
+1 a_36
+1 _at_38_00_
= 3

c_u_New_York_65_:
+0 ONE_VAR_CONSTANT
<= 5

c_l_a_66_:
+1 _x(a_b_37)_
+1 _at_42_00_
>= -11

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= _at_30_00_ <= +inf
   -inf <= New_York_31 <= 4
   -inf <= a_32 <= +inf
   -5 <= _x(a_b_33)_ <= -1
   2 <= _at_34_00_ <= 2
   1 <= New_York_35 <= +inf
   0 <= a_36 <= 6
   -inf <= _x(a_b_37)_ <= -2
   -3 <= _at_38_00_ <= +inf
   -inf <= New_York_39 <= 3
   -inf <= _at_42_00_ <= 0
end
