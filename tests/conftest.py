from lightsail.base.garbage import collect_seldom

collect_seldom()
