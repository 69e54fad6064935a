command: [perl, de_perl.pl]
label: DE-Perl
population: 50
F: 0.7
CR: 0.9
