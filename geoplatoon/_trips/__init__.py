"""Reading trips and depots: tables, headers, times and places."""
