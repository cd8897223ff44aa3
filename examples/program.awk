# A price that reverts to zero, printed as CSV. The variables come from the command line.
BEGIN {
    srand(seed)
    print "t,price"
    for (t = 0; t < steps; t++) {
        price += -pull * price + noise * sqrt(-2 * log(1 - rand())) * cos(6.283185307 * rand())
        printf "%d,%.17g\n", t, price
    }
}
