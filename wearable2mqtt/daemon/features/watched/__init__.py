"""The one measure of being watched: in what share of the last ten minutes could a fall have been seen?"""
