# Differential evolution with the feasibility rule, in a language that heco knows nothing of.
use strict;
use warnings;
$| = 1;  # or requests would wait in a buffer

my (%task, %parameter);
while (my ($name, @values) = split ' ', <STDIN>) {
    last if $name eq 'start';
    $name eq 'parameter' ? ($parameter{$values[0]} = $values[1]) : ($task{$name} = \@values);
}
my ($D, $inequalities, $tolerance, $seed) = map { $task{$_}[0] } qw(dimension inequalities tolerance seed);
my ($lower, $upper, $size) = ($task{lower}, $task{upper}, $parameter{population});
srand $seed;

sub evaluated {
    print join(' ', 'evaluate', map { sprintf '%.17g', $_ } @_), "\n";
    my ($f, @constraints) = split ' ', <STDIN> // exit;  # the end of the input is the end of the run
    my $v = 0;
    for my $k (0 .. $#constraints) {
        my $excess = $k < $inequalities ? $constraints[$k] : abs($constraints[$k]) - $tolerance;
        $v += $excess unless $excess <= 0;
    }
    return {x => [@_], f => $f, v => $f + $v == $f + $v ? $v : 'Infinity'};  # NaN is worse than any number
}

my @members = map { evaluated(map { $lower->[$_] + rand() * ($upper->[$_] - $lower->[$_]) } 0 .. $D - 1) } 1 .. $size;
while (1) {
    for my $member (@members) {
        my ($x, $forced, $p, $q, $r) = ($member->{x}, int rand $D, map { $members[rand $size]{x} } 1 .. 3);
        my $trial = evaluated(map {
            my $y = $_ == $forced || rand() < $parameter{CR} ? $p->[$_] + $parameter{F} * ($q->[$_] - $r->[$_]) : $x->[$_];
            $y < $lower->[$_] ? ($x->[$_] + $lower->[$_]) / 2 : $y > $upper->[$_] ? ($x->[$_] + $upper->[$_]) / 2 : $y;
        } 0 .. $D - 1);
        $member = $trial if ($trial->{v} <=> $member->{v} || $trial->{f} <=> $member->{f} || 0) <= 0;
    }
}
