"""Muñoz-Montoro, Vera-Candeas, Suarez-Dou and Cortina (2019): a distortion from the notes of two states."""
