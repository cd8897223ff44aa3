"""What every kind of run is: a loop of rounds that can be saved, resumed and reported."""
