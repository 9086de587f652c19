"""The front end, GPIO and display. Hardware libraries are imported only when they are used."""
