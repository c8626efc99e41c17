# A folder of problem files, in any format that solve reads.
name: files
path: ???
pattern: "*"
format: null
encoding: null
repeats: null
