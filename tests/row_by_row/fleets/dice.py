import random


class Dice(random.Random):
    def chance(self, probability):
        return self.random() < probability

    def pick(self, *options):
        return self.choice(options)

    def rarely(self, probability, *options, usually=None):
        """One of the options with this probability, else the usual value."""
        return self.choice(options) if self.chance(probability) else usually

    def flag(self, probability):
        """Yes with this probability, else no or blank."""
        return True if self.chance(probability) else self.pick(False, None)
