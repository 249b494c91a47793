"""Rodriguez-Serrano, Vera-Candeas and Carabias-Orti (MIREX 2015): bases by ANLS, online DTW, mooring points."""
