"""The real interest rate as an Ornstein-Uhlenbeck process, and caps on it: Vásquez and Zea (2003)."""
