\ Model shop
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 at_30_00 + 2 New_York_31 - a-32 + 1.5 x[a_b,33] + 7 at_34_00
   - 2 New_York_35 + a-36 + x[a_b,37] - at_38_00 - New_York_39 + 0 a-40
   + 0 x[a_b,41] - at_42_00 + 100 Constant
Subject To
 at_60_00u: at_30_00 + New_York_31 + 2 a-36 <= 20
 New_York_61: - New_York_31 + a-32 >= -7
 a-62: at_30_00 - New_York_35 + Rga-62 = 9
 x[a_b,63]: at_34_00 + New_York_39 + Rgx[a_b,63] = -3
 at_64_00: - x[a_b,33] + a-36 + at_38_00 = 3
 New_York_65u: <= 5
 a-66: x[a_b,37] + at_42_00 >= -11
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 -infinity <= New_York_31 <= 4
 a-32 free
 -5 <= x[a_b,33] <= -1
 at_34_00 = 2
 New_York_35 >= 1
 a-36 <= 6
 -infinity <= x[a_b,37] <= -2
 at_38_00 >= -3
 -infinity <= New_York_39 <= 3
 1 <= x[a_b,41] <= 5
 -infinity <= at_42_00 <= 0
 Rga-62 <= 7
 Rgx[a_b,63] <= 5
 Constant = 1
End
