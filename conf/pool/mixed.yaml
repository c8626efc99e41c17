# 105 problems of 14 to 22 nodes, from every family, unscreened.
name: mixed
