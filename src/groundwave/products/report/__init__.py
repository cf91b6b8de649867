"""The report, as one HTML file that needs no network. The way in is `page.Report`.

`payload` packs each transmitter's radials, and the scripts beside it unpack and draw them.
"""
