// The three-equation New Keynesian model, with demand, cost-push and monetary policy shocks.
// The first five variables are in percent from the steady state, at quarterly rates.
// library.us_data() has the three observables.
var
    y             $y$          (long_name='Output')
    pi            $\pi$        (long_name='Inflation')
    r             $r$          (long_name='Nominal interest rate')
    g             $g$          (long_name='Demand')
    u             $u$          (long_name='Cost push')
    output_growth $\Delta Y$   (long_name='Output growth per head, percent a quarter')
    inflation     $\Pi$        (long_name='Inflation, percent a year')
    interest_rate $R$          (long_name='Interest rate, percent a year')
;

varexo
    e_g $\varepsilon^g$ (long_name='Demand shock')
    e_u $\varepsilon^u$ (long_name='Cost-push shock')
    e_r $\varepsilon^r$ (long_name='Monetary policy shock')
;

parameters
    sigma      $\sigma$     (long_name='Inverse elasticity of intertemporal substitution')
    kappa      $\kappa$     (long_name='Slope of the Phillips curve')
    phi_pi     $\phi_\pi$   (long_name='Policy response to inflation')
    phi_y      $\phi_y$     (long_name='Policy response to output')
    rho_r      $\rho_r$     (long_name='Interest rate smoothing')
    rho_g      $\rho_g$     (long_name='Persistence of demand')
    rho_u      $\rho_u$     (long_name='Persistence of the cost push')
    growth_bar $\bar\gamma$ (long_name='Mean growth, percent a quarter')
    pi_bar     $\bar\pi$    (long_name='Mean inflation, percent a year')
    r_bar      $\bar r$     (long_name='Mean real interest rate, percent a year')
;

sigma = 2; kappa = 0.1;
phi_pi = 1.5; phi_y = 0.125; rho_r = 0.8;
rho_g = 0.85; rho_u = 0.4;
growth_bar = 0.5; pi_bar = 3; r_bar = 2;

model(linear);
#beta = 1/(1 + r_bar/400);

[name='IS curve']
y = y(+1) - (r - pi(+1))/sigma + g;
[name='Phillips curve']
pi = beta*pi(+1) + kappa*y + u;
[name='Taylor rule']
r = rho_r*r(-1) + (1 - rho_r)*(phi_pi*pi + phi_y*y) + e_r;
[name='Demand']
g = rho_g*g(-1) + e_g;
[name='Cost push']
u = rho_u*u(-1) + e_u;

[name='Observed output growth']
output_growth = growth_bar + y - y(-1);
[name='Observed inflation']
inflation = pi_bar + 4*pi;
[name='Observed interest rate']
interest_rate = r_bar + pi_bar + 4*r;
end;

steady_state_model;
y = 0; pi = 0; r = 0; g = 0; u = 0;
output_growth = growth_bar;
inflation = pi_bar;
interest_rate = r_bar + pi_bar;
end;

shocks;
var e_g; stderr 0.1;
var e_u; stderr 0.25;
var e_r; stderr 0.15;
end;

varobs output_growth inflation interest_rate;

// Priors by mean and standard deviation. That of phi_pi starts at 1, which keeps the equilibrium unique.
estimated_params;
sigma,      gamma_pdf,     2,     0.5;
kappa,      gamma_pdf,     0.05,  0.03;
phi_pi,     gamma_pdf,     1.5,   0.25, 1;
phi_y,      gamma_pdf,     0.125, 0.05;
rho_r,      beta_pdf,      0.7,   0.1;
rho_g,      beta_pdf,      0.7,   0.1;
rho_u,      beta_pdf,      0.25,  0.1;
growth_bar, normal_pdf,    0.5,   0.2;
pi_bar,     gamma_pdf,     3,     1;
r_bar,      gamma_pdf,     2,     0.75;
stderr e_g, inv_gamma_pdf, 0.2,   0.2;
stderr e_u, inv_gamma_pdf, 0.2,   0.2;
stderr e_r, inv_gamma_pdf, 0.2,   0.2;
end;
