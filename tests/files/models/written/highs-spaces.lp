\ File written by HiGHS .lp file handler
max
 obj: +3 c0 +2 c1 -1 c2 +1.5 c3 +7 c4 -2 c5 +1 c6 +1 c7 -1 c8 -1 c9 -1 c12  +100
st
 r0: +1 c0 +1 c1 +2 c6 <= +20
 r1: -1 c1 +1 c2 >= -7
 r2lo: +1 c0 -1 c5 >= +2
 r2up: +1 c0 -1 c5 <= +9
 r3lo: +1 c4 +1 c9 >= -8
 r3up: +1 c4 +1 c9 <= -3
 r4: -1 c3 +1 c6 +1 c8 = +3
 r5: <= +5
 r6: +1 c7 +1 c12 >= -11
bounds
 -inf <= c1 <= 4
 c2 free
 -5 <= c3 <= -1
 c4 = 2
 1 <= c5
 c6 <= 6
 -inf <= c7 <= -2
 -3 <= c8
 -inf <= c9 <= 3
 1 <= c11 <= 5
 -inf <= c12 <= 0
end
