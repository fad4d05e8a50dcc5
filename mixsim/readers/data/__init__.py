"""Read data files as people save them, and ask when a file can be read in two ways.

`table.read_table` takes a file through the modules in this order:

1. `formats` unpacks a compressed file, and tells the format from the first bytes.
2. The file becomes the `rows` of text cells that the later steps share. `workbook` reads xlsx. `text` reads
   delimited text, and works out its delimiter.
3. `units` removes a unit that follows each number of a column.
4. `layout` turns the rows into named columns. `headers` finds the header below any title, and asks
   `numeric_headers` about a row of years or doses.
5. `columns` chooses the columns to use. `converter` settles their decimal marks, and `numbers` parses them.
6. `summaries` leaves out totals, means and the like, among the rows or, with `footer`, below them.
7. `columns` sets ID columns aside, `missing_codes` applies --na, and `converter` refuses any remaining cell
   that is not plainly a number.

`limits` bounds the size of the file along the way. There are two other ways in: `records` reads small tables
of words and numbers, such as a paper's printed values, and `arrays` takes data that are already in Python.
"""
