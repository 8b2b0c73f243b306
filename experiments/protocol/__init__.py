"""Sections 3 to 5 of Krishnamurthy and Mathur, for any subject with a generator of inputs.

design          the ways in which a draw of faults is assessed
dependence      R_c at any DOI, and the DOI that suits a version best
faulty_traces   traces of a faulty version, where cbre's own are of the original
draws           the study: a row for each version of each draw
summary         the study's tables, from those rows
printed         the paper's values
tables          Tables 4 to 8, ours beside the paper's
figures         Figures 2 to 7, and the study's
"""
