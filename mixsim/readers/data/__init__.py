"""This package reads data files as people save them, and asks when a file can be read in two ways.

`table.read_table` takes a file through the modules in this order:

1. `formats` tells the format from the first bytes, once `compression` has unpacked them.
2. The file becomes the `rows` of text cells that the later steps share. `workbook` reads xlsx. `text` reads
   delimited text, with the help of `decode` and `delimiters`.
3. `units` removes a unit that follows each number of a column.
4. `layout` turns the rows into named columns. `headers` finds the header below any title, and asks
   `numeric_headers` about a row of years or doses.
5. `columns` chooses the columns to use. `converter` settles their decimal marks, and `numbers` parses them.
6. `summaries` leaves out the rows that `subtotals` and `footer` recognise as totals, means and the like.
7. `columns` sets ID columns aside, `missing_codes` applies --na, and `converter` refuses any remaining cell
   that is not plainly a number.

`limits` bounds the size of the file along the way. There are two other ways in: `records` reads small tables
of words and numbers, such as a paper's printed values, and `arrays` takes data that are already in Python.
"""
