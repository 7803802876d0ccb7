// Smets and Wouters (2007), "Shocks and Frictions in US Business Cycles", American Economic Review 97(3).
// The log-linear model, in percent from the balanced growth path, calibrated at the paper's posterior mode.
//
// The disturbances to the risk premium, investment and the two markups are scaled to enter the consumption,
// investment, price and wage equations with a coefficient of one, the scale on which their sizes are reported.

// The real side is written once and used twice: for the actual economy, and for the potential one (suffix _p),
// which has flexible prices and wages and constant markups.
@#define economies = ["", "_p"]

var
@#for s in economies
  @#if s == ""
    @#define mark = ""
    @#define note = ""
  @#else
    @#define mark = "^p"
    @#define note = ", potential"
  @#endif
    y@{s}     $y@{mark}$         (long_name='Output@{note}')
    c@{s}     $c@{mark}$         (long_name='Consumption@{note}')
    i@{s}     $i@{mark}$         (long_name='Investment@{note}')
    l@{s}     $l@{mark}$         (long_name='Hours@{note}')
    w@{s}     $w@{mark}$         (long_name='Real wage@{note}')
    k@{s}     $k@{mark}$         (long_name='Installed capital@{note}')
    q@{s}     $q@{mark}$         (long_name='Value of capital@{note}')
    rk@{s}    ${r_k}@{mark}$     (long_name='Rental rate of capital@{note}')
    rreal@{s} ${r_r}@{mark}$     (long_name='Expected real interest rate@{note}')
@#endfor
    pi    $\pi$           (long_name='Inflation')
    r     $r$             (long_name='Nominal interest rate')
    eps_a $\varepsilon^a$ (long_name='Productivity')
    eps_b $\varepsilon^b$ (long_name='Risk premium, with a fall as positive')
    eps_g $\varepsilon^g$ (long_name='Exogenous spending')
    eps_i $\varepsilon^i$ (long_name='Efficiency of investment')
    eps_r $\varepsilon^r$ (long_name='Monetary policy disturbance')
    eps_p $\varepsilon^p$ (long_name='Price markup disturbance')
    eps_w $\varepsilon^w$ (long_name='Wage markup disturbance')
    output_growth      $\Delta Y$ (long_name='Output growth per head, percent a quarter')
    consumption_growth $\Delta C$ (long_name='Consumption growth per head, percent a quarter')
    investment_growth  $\Delta I$ (long_name='Investment growth per head, percent a quarter')
    wage_growth        $\Delta W$ (long_name='Real wage growth, percent a quarter')
    hours              $L$        (long_name='Hours per head, 100 times the log')
    inflation          $\Pi$      (long_name='Inflation, percent a quarter')
    interest_rate      $R$        (long_name='Federal funds rate, percent a quarter')
;

varexo
    eta_a $\eta^a$ (long_name='Productivity shock')
    eta_b $\eta^b$ (long_name='Risk premium shock')
    eta_g $\eta^g$ (long_name='Spending shock')
    eta_i $\eta^i$ (long_name='Investment shock')
    eta_r $\eta^r$ (long_name='Monetary policy shock')
    eta_p $\eta^p$ (long_name='Price markup shock')
    eta_w $\eta^w$ (long_name='Wage markup shock')
;

parameters
    sigma_c    $\sigma_c$     (long_name='Inverse elasticity of intertemporal substitution')
    sigma_l    $\sigma_l$     (long_name='Inverse elasticity of labour supply')
    habit      $h$            (long_name='External habit')
    alpha      $\alpha$       (long_name='Capital share')
    delta      $\delta$       (long_name='Depreciation rate')
    varphi     $\varphi$      (long_name='Investment adjustment cost')
    psi        $\psi$         (long_name='Cost of varying utilisation, from 0 to 1')
    markup_p   $\phi_p$       (long_name='Gross price markup, one plus the share of fixed costs')
    markup_w   $\phi_w$       (long_name='Gross wage markup')
    xi_p       $\xi_p$        (long_name='Price stickiness')
    xi_w       $\xi_w$        (long_name='Wage stickiness')
    iota_p     $\iota_p$      (long_name='Price indexation')
    iota_w     $\iota_w$      (long_name='Wage indexation')
    kimball_p  $\epsilon_p$   (long_name='Curvature of the goods aggregator')
    kimball_w  $\epsilon_w$   (long_name='Curvature of the labour aggregator')
    rho        $\rho$         (long_name='Interest rate smoothing')
    r_pi       $r_\pi$        (long_name='Policy response to inflation')
    r_y        $r_y$          (long_name='Policy response to the output gap')
    r_dy       $r_{\Delta y}$ (long_name='Policy response to the change in the gap')
    g_y        $g_y$          (long_name='Share of exogenous spending')
    growth_bar $\bar\gamma$   (long_name='Trend growth, percent a quarter')
    pi_bar     $\bar\pi$      (long_name='Mean inflation, percent a quarter')
    l_bar      $\bar l$       (long_name='Mean hours')
    impatience $\bar\beta$    (long_name='Rate of time preference, percent a quarter')
    rho_a      $\rho_a$       (long_name='Persistence of productivity')
    rho_b      $\rho_b$       (long_name='Persistence of the risk premium')
    rho_g      $\rho_g$       (long_name='Persistence of spending')
    rho_i      $\rho_i$       (long_name='Persistence of investment efficiency')
    rho_r      $\rho_r$       (long_name='Persistence of the policy disturbance')
    rho_p      $\rho_p$       (long_name='Persistence of the price markup')
    rho_w      $\rho_w$       (long_name='Persistence of the wage markup')
    mu_p       $\mu_p$        (long_name='Moving average term of the price markup')
    mu_w       $\mu_w$        (long_name='Moving average term of the wage markup')
    rho_ga     $\rho_{ga}$    (long_name='Response of spending to productivity')
;

// Fixed in estimation.
delta = 0.025; g_y = 0.18; markup_w = 1.5; kimball_p = 10; kimball_w = 10;

// Estimated.
sigma_c = 1.39; sigma_l = 1.92; habit = 0.71;
alpha = 0.19; varphi = 5.48; psi = 0.54; markup_p = 1.61;
xi_p = 0.65; xi_w = 0.73; iota_p = 0.22; iota_w = 0.59;
rho = 0.81; r_pi = 2.03; r_y = 0.08; r_dy = 0.22;
growth_bar = 0.43; pi_bar = 0.81; l_bar = -0.1; impatience = 0.16;
rho_a = 0.95; rho_b = 0.18; rho_g = 0.97; rho_i = 0.71; rho_r = 0.12; rho_p = 0.90; rho_w = 0.97;
mu_p = 0.74; mu_w = 0.88; rho_ga = 0.52;

model(linear);
// The balanced growth path. Profits are zero, so capital earns the share alpha of output.
#gamma     = 1 + growth_bar/100;
#real_rate = (1 + impatience/100)*gamma^sigma_c;
#discount  = gamma/real_rate;
#i_k       = 1 - (1 - delta)/gamma;
#i_y       = (gamma - 1 + delta)*alpha/(real_rate - 1 + delta);
#c_y       = 1 - g_y - i_y;

// Coefficients. Utilisation is z1 times the rental rate.
#h  = habit/gamma;
#c1 = h/(1 + h);
#c2 = (sigma_c - 1)*(1 - alpha)/(markup_w*c_y*sigma_c*(1 + h));
#c3 = (1 - h)/(sigma_c*(1 + h));
#i1 = 1/(1 + discount);
#adjustment = gamma^2*varphi;
#q1 = (1 - delta)/real_rate;
#z1 = (1 - psi)/psi;
#slope_p = (1 - discount*xi_p)*(1 - xi_p)/(xi_p*(1 + (markup_p - 1)*kimball_p));
#slope_w = (1 - discount*xi_w)*(1 - xi_w)/(xi_w*(1 + (markup_w - 1)*kimball_w));

@#for s in economies
#services@{s}      = k@{s}(-1) + z1*rk@{s};
#marginal_cost@{s} = alpha*rk@{s} + (1 - alpha)*w@{s} - eps_a;
#wage_markup@{s}   = w@{s} - sigma_l*l@{s} - (c@{s} - h*c@{s}(-1))/(1 - h);

[name='Resources@{s}']
y@{s} = c_y*c@{s} + i_y*i@{s} + alpha*z1*rk@{s} + eps_g;
[name='Consumption@{s}']
c@{s} = c1*c@{s}(-1) + (1 - c1)*c@{s}(+1) + c2*(l@{s} - l@{s}(+1)) - c3*rreal@{s} + eps_b;
[name='Investment@{s}']
i@{s} = i1*(i@{s}(-1) + q@{s}/adjustment) + (1 - i1)*i@{s}(+1) + eps_i;
[name='Value of capital@{s}']
q@{s} = q1*q@{s}(+1) + (1 - q1)*rk@{s}(+1) - rreal@{s} + eps_b/c3;
[name='Production@{s}']
y@{s} = markup_p*(alpha*services@{s} + (1 - alpha)*l@{s} + eps_a);
[name='Accumulation@{s}']
k@{s} = (1 - i_k)*k@{s}(-1) + i_k*(i@{s} + adjustment*eps_i);
[name='Factor demand@{s}']
rk@{s} + services@{s} = w@{s} + l@{s};
@#endfor

[name='Flexible prices']
marginal_cost_p = 0;
[name='Flexible wages']
wage_markup_p = 0;

[name='Phillips curve']
pi = (iota_p*pi(-1) + discount*pi(+1) + slope_p*marginal_cost)/(1 + discount*iota_p) + eps_p;
[name='Wage setting']
w = (w(-1) + discount*(w(+1) + pi(+1)) - (1 + discount*iota_w)*pi + iota_w*pi(-1) - slope_w*wage_markup)
    /(1 + discount) + eps_w;
[name='Fisher equation']
rreal = r - pi(+1);
[name='Policy rule']
r = rho*r(-1) + (1 - rho)*(r_pi*pi + r_y*(y - y_p)) + r_dy*(y - y_p - y(-1) + y_p(-1)) + eps_r;

eps_a = rho_a*eps_a(-1) + eta_a;
eps_b = rho_b*eps_b(-1) + eta_b;
eps_g = rho_g*eps_g(-1) + eta_g + rho_ga*eta_a;
eps_i = rho_i*eps_i(-1) + eta_i;
eps_r = rho_r*eps_r(-1) + eta_r;
eps_p = rho_p*eps_p(-1) + eta_p - mu_p*eta_p(-1);
eps_w = rho_w*eps_w(-1) + eta_w - mu_w*eta_w(-1);

output_growth      = growth_bar + y - y(-1);
consumption_growth = growth_bar + c - c(-1);
investment_growth  = growth_bar + i - i(-1);
wage_growth        = growth_bar + w - w(-1);
hours              = l_bar + l;
inflation          = pi_bar + pi;
interest_rate      = 100*(real_rate*(1 + pi_bar/100) - 1) + r;
end;

// Variables that are not listed are zero.
steady_state_model;
output_growth      = growth_bar;
consumption_growth = growth_bar;
investment_growth  = growth_bar;
wage_growth        = growth_bar;
hours              = l_bar;
inflation          = pi_bar;
interest_rate      = 100*((1 + impatience/100)*(1 + growth_bar/100)^sigma_c*(1 + pi_bar/100) - 1);
end;

shocks;
var eta_a; stderr 0.45;
var eta_b; stderr 0.24;
var eta_g; stderr 0.52;
var eta_i; stderr 0.45;
var eta_r; stderr 0.24;
var eta_p; stderr 0.14;
var eta_w; stderr 0.24;
end;

varobs output_growth consumption_growth investment_growth wage_growth hours inflation interest_rate;

// Starting value, bounds, and the prior's family, mean and standard deviation.
// The bounds keep normal priors to where the parameter has its meaning.
estimated_params;
sigma_c,      1.39, 0.1,  10, normal_pdf,    1.5,   0.375;
sigma_l,      1.92, 0,    10, normal_pdf,    2,     0.75;
habit,        0.71,           beta_pdf,      0.7,   0.1;
alpha,        0.19, 0.01, 1,  normal_pdf,    0.3,   0.05;
varphi,       5.48, 0.1,  20, normal_pdf,    4,     1.5;
psi,          0.54,           beta_pdf,      0.5,   0.15;
markup_p,     1.61, 1,    3,  normal_pdf,    1.25,  0.125;
xi_p,         0.65,           beta_pdf,      0.5,   0.1;
xi_w,         0.73,           beta_pdf,      0.5,   0.1;
iota_p,       0.22,           beta_pdf,      0.5,   0.15;
iota_w,       0.59,           beta_pdf,      0.5,   0.15;
rho,          0.81,           beta_pdf,      0.75,  0.1;
r_pi,         2.03, 1,    5,  normal_pdf,    1.5,   0.25;
r_y,          0.08, 0,    1,  normal_pdf,    0.125, 0.05;
r_dy,         0.22, 0,    1,  normal_pdf,    0.125, 0.05;
growth_bar,   0.43, 0,    2,  normal_pdf,    0.4,   0.1;
pi_bar,       0.81,           gamma_pdf,     0.625, 0.1;
l_bar,        -0.1,           normal_pdf,    0,     2;
impatience,   0.16,           gamma_pdf,     0.25,  0.1;
rho_a,        0.95,           beta_pdf,      0.5,   0.2;
rho_b,        0.18,           beta_pdf,      0.5,   0.2;
rho_g,        0.97,           beta_pdf,      0.5,   0.2;
rho_i,        0.71,           beta_pdf,      0.5,   0.2;
rho_r,        0.12,           beta_pdf,      0.5,   0.2;
rho_p,        0.90,           beta_pdf,      0.5,   0.2;
rho_w,        0.97,           beta_pdf,      0.5,   0.2;
mu_p,         0.74,           beta_pdf,      0.5,   0.2;
mu_w,         0.88,           beta_pdf,      0.5,   0.2;
rho_ga,       0.52,           normal_pdf,    0.5,   0.25;
stderr eta_a, 0.45,           inv_gamma_pdf, 0.1,   2;
stderr eta_b, 0.24,           inv_gamma_pdf, 0.1,   2;
stderr eta_g, 0.52,           inv_gamma_pdf, 0.1,   2;
stderr eta_i, 0.45,           inv_gamma_pdf, 0.1,   2;
stderr eta_r, 0.24,           inv_gamma_pdf, 0.1,   2;
stderr eta_p, 0.14,           inv_gamma_pdf, 0.1,   2;
stderr eta_w, 0.24,           inv_gamma_pdf, 0.1,   2;
end;
