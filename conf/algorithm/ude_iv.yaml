# UDE-IV, re-implemented.
name: ude_iv
