\ Pack a rucksack of at most 15 kg. The stove needs its fuel, and one shelter is enough.
Maximize
 use: 9 tent + 6 tarp + 8 stove + 2 fuel + 10 water + 7 food + 5 map
      + 4 camera + 3 book + 6 jacket + 4 torch + 5 rope
Subject To
 weight: 4 tent + 2 tarp + 3 stove + fuel + 4 water + 3 food + 0.5 map
         + 2 camera + book + 2 jacket + 0.5 torch + 3 rope <= 15
 shelter: tent + tarp = 1
 cooking: stove - fuel <= 0
Binaries
 tent tarp stove fuel water food map camera book jacket torch rope
End
