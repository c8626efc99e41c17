# A folder of problem files, in any format that solve reads.
name: files
path: ???
pattern: "*"
# A CSV file of best known values, for problems above 32 nodes. null is the folder's index.csv.
references: null
format: null
encoding: null
repeats: null
