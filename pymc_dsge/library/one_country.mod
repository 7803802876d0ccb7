// The one-country growth model of Mennuni and Stepanchuk (2018), "Dynamic Perturbation", in levels.
// With full depreciation its exact solution is k = alpha*beta*exp(a)*k(-1)^alpha.
var
    c $c$ (long_name='Consumption')
    k $k$ (long_name='Capital at the end of the period')
    a $a$ (long_name='Log productivity')
;
varexo e $\varepsilon$ (long_name='Productivity shock');
parameters
    alpha $\alpha$ (long_name='Capital share')
    beta  $\beta$  (long_name='Discount factor')
    delta $\delta$ (long_name='Depreciation')
    rho   $\rho$   (long_name='Persistence of productivity')
;
alpha = 0.33; beta = 0.99; delta = 1; rho = 0.99;

model;
[name='Euler equation']
1/c = beta/c(+1)*(1 - delta + alpha*exp(a(+1))*k^(alpha - 1));
[name='Resources']
c + k = exp(a)*k(-1)^alpha + (1 - delta)*k(-1);
[name='Productivity']
a = rho*a(-1) + e;
end;

steady_state_model;
a = 0;
k = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
c = k^alpha - delta*k;
end;

shocks;
var e; stderr 0.007;
end;

varobs c;
