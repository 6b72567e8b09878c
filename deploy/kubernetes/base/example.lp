\ Stands in for your model: blend 100 kg of feed at the least cost.
Minimize
 cost: 0.21 barley + 0.26 maize + 0.48 soy + 0.33 peas
Subject To
 weight:  barley + maize + soy + peas = 100
 protein: 0.11 barley + 0.09 maize + 0.44 soy + 0.22 peas >= 18
 fibre:   0.05 barley + 0.02 maize + 0.06 soy + 0.06 peas <= 5
Bounds
 peas <= 30
End
