# %% [markdown]
# # Tutorial: learn a laser mesh
#
# In a few minutes you will look at a mesh, write a rule, train an agent, compare the two and plot the result. Install
# islgym with `pip install .` in its clone. The first run of each part compiles it, which takes up to a minute.
#
# ## Look at a mesh
#
# `MeshSmall-v0` has 72 satellites with four lasers each. Every *epoch* of 30 seconds, a policy chooses which satellites
# link, and earns the traffic that is then delivered between 24 regions. The usual topology is the +Grid: each satellite
# links to its two neighbours in its orbital plane, and to one in each plane beside it.

# %%
import matplotlib.pyplot as plt

import islgym
import islgym_agents
import islgym_baselines
from islgym_experiments import compare

MESH = "islgym/MeshSmall-v0"

env = islgym.make(MESH, epochs=3, render_mode="rgb_array")
for step in islgym.rollout(env, islgym_baselines.make("grid", env), seed=0):
    print(f"{step.info['links_made']} links deliver {step.info['delivered_share']:.0%} of the demand")
plt.imshow(env.render())
plt.axis("off")

# %% [markdown]
# ## Write a rule
#
# The grid's links are short, so traffic takes many hops and fills them. Long links save hops. But a new link is idle
# for a whole epoch while its lasers find each other. So it should last, and one that is up should seldom be dropped.
#
# The observation has a row of [features](reference/tables.md#features) for each candidate link. This rule values a link
# by three of them. `match_by_value` turns values into the action that makes the most valuable set of links.


# %%
class Lasting:
    def __init__(self, env):
        self.columns = [env.unwrapped.layout.link_column(name) for name in ("distance", "lifetime", "up")]

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        distance, lifetime, up = observation["links"][:, self.columns].T
        action, _ = islgym_baselines.match_by_value(observation, distance * lifetime + 2 * up)
        return action, None


print(compare(MESH, [Lasting], episodes=4, split="validation", workers=1))

# %% [markdown]
# The first table gives the throughput and its gain over `grid`, with a 95 % interval. The others say where demand is
# lost, and what the gain costs in latency. Tune a rule on the validation split, and save the test split for the end.
#
# ## Train an agent
#
# The rule is blind to the demand. An agent can learn where links are wanted, from the
# [value](environment.md#link-values) that the simulator gives each link. `tensorboard --logdir runs` shows it learning.
# To train again, choose another folder.

# %%
run = islgym_agents.train(MESH, "runs/tutorial", steps=1000)

# %% [markdown]
# ## Compare and plot
#
# All policies play the same test episodes, which training never sees. `motif` is the best fixed pattern that a search
# found, and the rival to beat.

# %%
result = compare(MESH, {"agent": run, "rule": Lasting, "motif": "motif"}, episodes=10, workers=1)
print(result)
result.save("tutorial.tex")  # a table for a paper
result.save("tutorial.html")  # a report, with figures

labels = ["rule", "motif", "agent"]
gains = [100 * (result.values(label)[0] / result.values("grid")[0] - 1) for label in labels]
plt.figure()
plt.boxplot(gains, tick_labels=labels)
plt.ylabel("Gain over the grid in each episode (%)")
plt.savefig("tutorial.png")

# %% [markdown]
# Next, [train](training.md) on `Mesh-v0`, bring [a learner of your own](own-policy.md), or score a policy on
# [the suite](traffic.md#the-suite).
