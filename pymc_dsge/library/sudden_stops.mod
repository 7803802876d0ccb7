// A small open economy with a collateral constraint: Mendoza (2010), "Sudden Stops, Financial Crises, and Leverage",
// as Mennuni and Stepanchuk (2018) simplify it. A period is a year.
// The constraint slack >= 0 is replaced by the penalty K*max(-slack, 0)^POWER in utility.
// Slack is a share of steady-state output, its shadow price mu is in units of marginal utility, and b is at face value.
@#ifndef POWER
@#define POWER = 2
@#endif
var
    c     $c$          (long_name='Consumption')
    L     $L$          (long_name='Hours')
    k     $k$          (long_name='Capital at the end of the period')
    b     $b$          (long_name='Foreign bonds')
    y     $y$          (long_name='Output')
    i     $i$          (long_name='Investment')
    q     $q$          (long_name='Price of capital')
    d     $d$          (long_name='Dividend')
    w     $w$          (long_name='Wage')
    R     $R$          (long_name='Gross world interest rate')
    slack $s$          (long_name='Unused collateral')
    mu    $\mu$        (long_name='Shadow price')
    zA    $z^A$        (long_name='Log productivity')
    zR    $z^R$        (long_name='Log deviation of the interest rate')
    output_growth      (long_name='Output growth')
    investment_share   (long_name='Investment over output')
    current_account    (long_name='Current account over output')
;
varexo
    eA $\varepsilon^A$ (long_name='Productivity shock')
    eR $\varepsilon^R$ (long_name='Interest-rate shock')
;
parameters sigma omega alpha delta a phi kappa tau A Rbar rhoA rhoR leverage penalty gamma;

// Mendoza's calibration. Without his imported inputs, labour's share is rescaled.
sigma = 2; omega = 1.846; delta = 0.088; a = 2.75; phi = 0.26; kappa = 0.2; tau = 0.17; A = 7; Rbar = 1.0857;
alpha = 0.592/(0.592 + 0.306);

// Chosen here. The steady state sets gamma so that debt and working capital are the share `leverage` of capital.
rhoA = 0.55; rhoR = 0.55; leverage = 0.17;
// K is in units of steady-state marginal utility and output: breaking the limit by 1% of output gives mu near 0.1.
penalty = 0.1/(@{POWER}*0.01^@{POWER - 1});

model;
# surplus = c - L^omega/omega;
# next_surplus = c(+1) - L(+1)^omega/omega;
# discount = (1 + next_surplus)^(-gamma)*(surplus/next_surplus)^sigma;
# growth = k/k(-1) - 1;
[name='Bonds']
1 - mu = discount*R;
[name='Capital']
q*(1 - kappa*mu) = discount*(d(+1) + q(+1));
[name='Price of capital']
q = 1 + a*growth;
[name='Dividend']
d = (1 - alpha)*y/k(-1) - delta + a/2*growth^2;
[name='Investment']
i = k(-1)*(delta + growth*(1 + a/2*growth));
[name='Production']
y = A*exp(zA)*k(-1)^(1 - alpha)*L^alpha;
[name='Labour supply']
w = (1 + tau)*L^(omega - 1);
[name='Labour demand']
alpha*y/L = w*(1 + phi*(R - 1) + mu*phi*R);
[name='Budget']
(1 + tau)*c + i + b/R = y - phi*(R - 1)*w*L + b(-1);
[name='Collateral']
slack = (kappa*q*k + b/R - phi*R*w*L)/steady_state(y);
[name='Penalty']
mu = penalty*@{POWER}*max(-slack, 0)^@{POWER - 1}*(surplus/steady_state(surplus))^sigma;
R = Rbar*exp(zR);
zA = rhoA*zA(-1) + eA;
zR = rhoR*zR(-1) + eR;
output_growth = log(y/y(-1));
investment_share = i/y;
current_account = (b - b(-1))/y;
end;

steady_state_model;
R = Rbar; q = 1; d = R - 1; mu = 0; zA = 0; zR = 0;
intensity = (A*(1 - alpha)/(d + delta))^(1/alpha);
w = alpha*A*intensity^(1 - alpha)/(1 + phi*(R - 1));
L = (w/(1 + tau))^(1/(omega - 1));
k = intensity*L;
y = A*k^(1 - alpha)*L^alpha;
i = delta*k;
b = R*(phi*R*w*L - leverage*k);
c = (y - i - phi*(R - 1)*w*L + b - b/R)/(1 + tau);
gamma = log(R)/log(1 + c - L^omega/omega);
slack = (kappa - leverage)*k/y;
output_growth = 0; investment_share = i/y; current_account = 0;
end;

// Productivity and the interest rate have standard deviations of 1.34% and 1.96%. The measurement errors are chosen.
shocks;
var eA; stderr 0.0134*sqrt(1 - rhoA^2);
var eR; stderr 0.0196*sqrt(1 - rhoR^2);
var output_growth; stderr 0.001;
var investment_share; stderr 0.001;
var current_account; stderr 0.001;
end;

varobs output_growth investment_share current_account R L;
