\ Model shop
\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 30_buy + 2 (31) - 32 + 1.5 x(33,1) + 7 34_buy - 2 (35) + 36 + x(37,1)
   - 38_buy - (39) + 0 40 + 0 x(41,1) - 42_buy + 100 Constant
Subject To
 60_buyu: 30_buy + (31) + 2 36 <= 20
 (61): - (31) + 32 >= -7
 62: 30_buy - (35) + Rg62 = 9
 x(63,1): 34_buy + (39) + Rgx(63,1) = -3
 64_buy: - x(33,1) + 36 + 38_buy = 3
 (65)u: <= 5
 66: x(37,1) + 42_buy >= -11
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 -infinity <= (31) <= 4
 32 free
 -5 <= x(33,1) <= -1
 34_buy = 2
 (35) >= 1
 36 <= 6
 -infinity <= x(37,1) <= -2
 38_buy >= -3
 -infinity <= (39) <= 3
 1 <= x(41,1) <= 5
 -infinity <= 42_buy <= 0
 Rg62 <= 7
 Rgx(63,1) <= 5
 Constant = 1
End
