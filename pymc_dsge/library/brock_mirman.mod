// Stochastic growth with log utility and full depreciation (Brock and Mirman, 1972), in levels.
// Its exact solution is k = alpha*beta*y and c = (1 - alpha*beta)*y, so any approximation can be checked.
var
    c $c$ (long_name='Consumption')
    k $k$ (long_name='Capital at the end of the period')
    y $y$ (long_name='Output')
    a $a$ (long_name='Log productivity')
;
varexo e $\varepsilon$ (long_name='Productivity shock');
parameters
    alpha $\alpha$ (long_name='Capital share')
    beta  $\beta$  (long_name='Discount factor')
    rho   $\rho$   (long_name='Persistence of productivity')
;
alpha = 0.36; beta = 0.96; rho = 0.9;

model;
[name='Euler equation']
1/c = beta*alpha*y(+1)/(k*c(+1));
[name='Production']
y = exp(a)*k(-1)^alpha;
[name='Resources']
c + k = y;
[name='Productivity']
a = rho*a(-1) + e;
end;

steady_state_model;
a = 0;
k = (alpha*beta)^(1/(1 - alpha));
y = k^alpha;
c = y - k;
end;

shocks;
var e; stderr 0.02;
end;

varobs y;

estimated_params;
alpha,    beta_pdf,      0.36, 0.05;
rho,      beta_pdf,      0.8,  0.1;
stderr e, inv_gamma_pdf, 0.02, 0.02;
end;
