# Makes 3,000 moves on a tour of the cities, which are given as lines of `x y`.
{ n++; x[n] = $1; y[n] = $2; tour[n] = n }

function distance(a, b) { return sqrt((x[a] - x[b]) ^ 2 + (y[a] - y[b]) ^ 2) }
function around(k) { return distance(tour[k - 1], tour[k]) + distance(tour[k], tour[k % n + 1]) }
function exchange(i, j,    city) { city = tour[i]; tour[i] = tour[j]; tour[j] = city }
function move(i, j) {
    if (option["--move"] == "swap") exchange(i, j)
    else while (i < j) exchange(i++, j--)
}

END {
    for (k = split(options, word, " "); k > 1; k -= 2) option[word[k - 1]] = word[k]
    srand(seed)
    for (k = 1; k <= n; k++) cost += distance(k, k % n + 1)
    best = cost
    heat = option["--temperature"] + 0
    for (step = 1; step <= 3000; step++) {
        i = 2 + int(rand() * (n - 3))
        j = i + 2 + int(rand() * (n - i - 1))
        change = -around(i) - around(j)
        move(i, j)
        change += around(i) + around(j)
        if (change <= -heat * log(1 - rand())) cost += change
        else move(i, j)
        if (cost < best) best = cost
        if (step % 100 == 0) heat *= option["--cooling"]
    }
    printf "Best %.1f\n", best
}
